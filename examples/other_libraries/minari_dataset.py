"""Record GPA's episodes as a Minari dataset, read them back, and recover the env.

Minari keeps the dataset in the folder that MINARI_DATASETS_PATH names, or else in ~/.minari.
"""

import gymnasium as gym
import minari
import numpy as np

import agents
import ossa_gym

NAME = "ossa/gpa-v0"


def record(episodes: int) -> None:
    # Minari stores each key of `info` as one array, so every step must give the same keys.
    env = minari.DataCollector(gym.make("OSSA-v0", fixed_info=True), record_infos=True)
    policy = ossa_gym.as_policy(agents.GPA(), env)
    for seed in range(episodes):
        observation, _ = env.reset(seed=seed)
        terminated = False
        while not terminated:
            observation, _, terminated, _, _ = env.step(policy.predict(observation)[0])
    env.create_dataset(NAME, algorithm_name="GPA", description="GPA on the synthetic scenario")


def main(episodes: int = 200) -> None:
    if NAME not in minari.list_local_datasets():
        record(episodes)
    dataset = minari.load_dataset(NAME)
    ratios = [episode.infos["ratio"][-1] for episode in dataset]
    print(f"{len(ratios)} episodes of GPA, with a mean ratio of {np.mean(ratios):.3f}")

    env, first = dataset.recover_environment(), dataset[0]
    env.reset(seed=0)
    rewards = [env.step(action)[1] for action in first.actions]
    np.testing.assert_array_equal(rewards, first.rewards)
    print("The recovered env repeats the first episode.")


if __name__ == "__main__":
    main()

# A recipe for the RL Baselines3 Zoo. train_with_zoo.py runs it and scores the model.
OSSA-Train-v0:
  policy: agents.SitePolicy
  n_timesteps: 40000
  n_envs: 64
  n_steps: 32
  batch_size: 512
  learning_rate: 0.003

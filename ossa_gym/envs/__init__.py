"""The Gymnasium envs, and the coding of observations, actions and rewards."""

"""What other libraries need of the envs: flat infos, specs, pictures and Stable-Baselines3."""

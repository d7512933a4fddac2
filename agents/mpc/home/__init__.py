"""`home-mpc`, the Simplified MPC with the settings that a real home needs."""

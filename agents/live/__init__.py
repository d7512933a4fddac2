"""Running a controller outside the simulator, on readings with real time stamps."""

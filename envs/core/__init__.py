"""What every other folder builds on: errors, checks, the calendar, stored files and compiling."""

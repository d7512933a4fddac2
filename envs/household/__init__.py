"""The people in the house: when they are home, their comfort and their other electricity use."""

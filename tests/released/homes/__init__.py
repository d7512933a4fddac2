"""What the second release, commit 0e04494, added."""

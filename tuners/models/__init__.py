"""The surrogate model and the acquisition search that several tuners share."""

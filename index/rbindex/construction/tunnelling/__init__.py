"""Finds a finished BWT's tunnels, and lays them out."""

"""A module for each command, whose `Settings` declares its flags. All are light, since `--help` imports them.

A command's `run` takes those settings. If the command streams reads, its `run` is in jobs/, under the same name.
"""

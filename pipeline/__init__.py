"""Frames in, readings out. Nothing here touches the network, files or the wall clock."""

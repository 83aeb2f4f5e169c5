"""The checks that every camera gets, whatever its kind of rig."""

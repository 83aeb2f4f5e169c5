"""The plain types that all stages share: settings, observations, readings and errors."""

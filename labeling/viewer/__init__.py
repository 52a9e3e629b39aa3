"""The Dash app that shows recordings, submissions and atlas versions."""

"""One function per endpoint: request model -> core -> response model."""

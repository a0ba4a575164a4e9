"""Private average consensus. Of this package, only `privcon.client` is a public interface."""

from importlib.metadata import version

__version__ = version("privcon")

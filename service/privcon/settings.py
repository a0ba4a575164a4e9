"""Settings, read from `PRIVCON_*` environment variables."""

from typing import Annotated, Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from privcon_schemas import Limits


class Settings(BaseSettings, Limits):
    """The limits, and how the server runs."""

    model_config = SettingsConfigDict(env_prefix="PRIVCON_", extra="ignore")

    api_key: Annotated[SecretStr, Field(min_length=1)] | None = None
    """If set, `/v1` needs it as a bearer token. An empty one is an error, not an open door."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})

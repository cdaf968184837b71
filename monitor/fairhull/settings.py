"""Where Fairhull's services are and how to reach them: flags first, then FAIRHULL_* variables."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PrivateAttr, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from fairhull.errors import FairhullError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FAIRHULL_", env_ignore_empty=True, hide_input_in_errors=True)

    database: SecretStr | None = Field(
        None, description="URL of a PostgreSQL or TimescaleDB server, with any libpq options"
    )
    database_password: SecretStr | None = Field(None, description="Database password, if the URL has none")
    database_password_file: Path | None = Field(None, description="A file that contains that password")
    data: Path = Field(Path("fairhull-data"), description="Folder of the embedded database, used if no URL is set")

    kafka: str | None = Field(None, description="Brokers as HOST:PORT, separated by commas")
    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = Field(
        "PLAINTEXT", description="Protocol for the connection to the brokers"
    )
    kafka_ca_file: Path | None = Field(None, description="Certificates to trust, instead of the system's")
    kafka_cert_file: Path | None = Field(None, description="Client certificate, for mutual TLS")
    kafka_key_file: Path | None = Field(None, description="Private key of the client certificate")
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = Field(
        "PLAIN", description="SASL mechanism"
    )
    kafka_username: str | None = Field(None, description="SASL user")
    kafka_password: SecretStr | None = Field(None, description="SASL password")
    kafka_password_file: Path | None = Field(None, description="A file that contains that password")
    topic_prefix: str = Field(
        "fairhull", pattern=r"^[\w.-]+$", description="Prefix of the topic names, and name of the consumer group"
    )
    partitions: int = Field(
        12, ge=1, description="Partitions of a new topic. At most this many workers can share the work"
    )
    replicas: int | None = Field(
        None, description="Replicas of a new topic. If unset, one per broker, up to 3. Use -1 for the broker's default"
    )
    kafka_compression: Literal["lz4", "zstd", "gzip", "snappy", "none"] = Field(
        "lz4", description="Compression of sent messages"
    )
    kafka_timeout_s: float = Field(
        15, ge=1, le=3600, description="How long a broker may take to answer. Raise it on a slow connection"
    )

    session_timeout_s: float = Field(30, ge=6, description="Time before other workers take over from a dead worker")
    stall_timeout_s: float = Field(300, gt=0, description="How long a worker may make no progress before it exits")
    settle_interval_s: float = Field(
        60, ge=0, description="How long a busy worker may delay a ship's daily figures. A jump in power does not wait"
    )
    retention_days: int | None = Field(
        None, ge=45, description="Days of raw readings and samples that a worker keeps. If unset, it keeps all"
    )
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = Field(
        "INFO", description="Level of detail in the worker's log"
    )

    page_password: SecretStr | None = Field(
        None, description="A shared password, with which the page can be read without an account"
    )
    page_password_file: Path | None = Field(None, description="A file that contains that password")
    page_url: str | None = Field(
        None,
        pattern=r"^https?://[^\s/?#@]+(/[^\s?#]*)?$",
        description="The page's address as people type it, such as https://example.com/fairhull/. Links start with it",
    )

    notify: SecretStr | None = Field(
        None, description="Apprise URLs that receive notices of alerts, separated by spaces"
    )
    notify_file: Path | None = Field(None, description="A file that contains those URLs, one per line")
    notify_wait_s: float = Field(
        300, ge=0, le=604_800, description="How long a ship's notices wait after its history was last loaded or changed"
    )

    _database_chosen_by_flag: bool = PrivateAttr(False)

    @field_validator("page_url")
    @classmethod
    def _as_folder(cls, url: str | None) -> str | None:
        return url and url.rstrip("/") + "/"

    @property
    def sends_to_kafka(self) -> bool:
        """Inputs go to Kafka if it is named, unless a variable names it and a flag names a database."""
        return bool(self.kafka) and not self._database_chosen_by_flag


def load_settings(**flags: Any) -> Settings:
    """Settings from the environment, overridden by those flags that were given."""
    given = {name: value for name, value in flags.items() if value is not None}
    if "data" in given:
        given.setdefault("database", None)
    try:
        settings = Settings(**given)
    except ValidationError as error:
        detail = error.errors()[0]
        raise FairhullError(f"FAIRHULL_{str(detail['loc'][0]).upper()}: {detail['msg']}") from None
    settings._database_chosen_by_flag = "database" in given and "kafka" not in given
    return settings


def read_secret(value: SecretStr | None, file: Path | None) -> str | None:
    """A secret given directly, or else in a file as Docker and Kubernetes mount them."""
    if value or not file:
        return value.get_secret_value() if value else None
    try:
        return file.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise FairhullError(f"cannot read the secret in {file}: {error.strerror}") from None
    except UnicodeError:
        raise FairhullError(f"cannot read the secret in {file}: save the file as UTF-8") from None

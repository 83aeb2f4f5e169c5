"""`rigwatch notify`."""

from pathlib import Path

import click

from rigwatch.agent.config.loading import load_config
from rigwatch.pipeline.core.errors import InputError


@click.command("notify")
@click.argument("config_file", metavar="CONFIG")
def command(config_file: str) -> int:
    """Send a test message to each service under `notify` in CONFIG. The exit status is 1 if one fails."""
    config = load_config(Path(config_file))
    if not config.notify:
        raise InputError(
            "the config has no service to tell; add one, as in `notify: [ntfys://ntfy.sh/TOPIC]`"
        )
    from yarl import URL

    from rigwatch.exporters.access import link_base
    from rigwatch.exporters.notify.message import Message
    from rigwatch.exporters.notify.picture import sample
    from rigwatch.exporters.notify.service import Service

    host, port = config.listen
    own_url = str(URL.build(scheme="https" if config.tls else "http", host=host, port=port))
    link = link_base(config.external_url or own_url)
    body = f"Camera faults will be told here, with a link like this one.\n\n{link}/"
    message, failed = Message("Test message from rigwatch", body, "info"), False
    for number, url in enumerate(config.notify, 1):
        service = Service(url.get_secret_value())
        picture = sample() if config.notify_pictures and service.takes_pictures else None
        outcome = "sent with a picture" if picture else "sent"
        refusal = service.send(message, picture)
        if picture and refusal and refusal.is_final:
            outcome, refusal = f"sent, but the picture was refused ({refusal})", service.send(message)
        click.echo(f"{number}. {service.name}: {f'failed ({refusal})' if refusal else outcome}")
        failed |= refusal is not None
    return int(failed)

"""What ships' equipment and AIS providers send, recorded or live.

`reader.py` takes it line by line. Sentences go through `nmea/` and JSON through `json_documents.py`, and then either
to `ais/` or to `onboard/`. Readings in JSON go on to `feeds/streamed/`.
"""

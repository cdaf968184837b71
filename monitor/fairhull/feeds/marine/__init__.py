"""What ships' equipment and AIS providers send, recorded or live.

`reader.py` takes it line by line. Sentences go through `nmea_stream.py`, and JSON to the module of its format. AIS
ends in `ais.py`, and instruments in `gather.py`. Readings in JSON go on to `feeds/streamed.py`.
"""

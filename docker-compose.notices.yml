# Lets the workers send notices to the Apprise URLs in .secrets/notify_urls; see docs/reference/settings.md.
services:
  worker:
    environment:
      FAIRHULL_NOTIFY_FILE: /run/secrets/notify_urls
    secrets: [notify_urls]

secrets:
  notify_urls: {file: .secrets/notify_urls}

"""Tables that describe a hull and not a voyage. They may be saved in any way that a data log may."""

-- These two have no primary key. Without this, nothing can be deleted from them while a publication includes them.

ALTER TABLE pending REPLICA IDENTITY FULL;
ALTER TABLE readings REPLICA IDENTITY FULL;

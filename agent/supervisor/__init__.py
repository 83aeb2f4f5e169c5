"""The asyncio process that keeps rigs on workers and serves their readings. It never decodes."""

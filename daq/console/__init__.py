"""The browser console, and the routes of the HTTP API."""

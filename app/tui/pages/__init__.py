"""The screens. They ask the application for what they need by the messages in `page.py`."""

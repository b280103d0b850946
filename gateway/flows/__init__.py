"""Order flow that comes from no client: files, opening books, background traders and the calendar.

A flow's times count from 0, and its orders are known by client ID, not order ID.
"""

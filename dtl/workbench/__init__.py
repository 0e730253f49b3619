"""The workbench: one local page on which an edit of the criteria shows at once in an ECG and a database.

The page keeps the unsaved text and sends it with each request. The server keeps the open ECG and database.
"""

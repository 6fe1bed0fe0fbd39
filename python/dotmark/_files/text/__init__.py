"""Tables of numbers in text files, as people and their programs save them.

Rust splits the lines and parses the numbers. The rules are here: for the encoding and the separator
(`rows`), for titles and labels (`layout`, `columns`), and for the decimal mark (`numbers`). Where
two readings are plausible, the file is refused. Messages count rows and columns from 1 in the file
as it is, as an editor or a spreadsheet shows them.
"""

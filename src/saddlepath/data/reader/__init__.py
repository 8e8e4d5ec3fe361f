"""From a file to its series, by the structure of the table and never by its publisher.

sources, workbook, documents   bytes to sheets of cells
matlab, m_script, stata        the same for MATLAB and Stata
cells, stamps, parts           what one cell may mean, as a number or as a period
axes                           which rows or columns hold periods, and which periods
blocks                         the tables of a sheet, each turned so that periods run down
undated, indexes               tables with no periods, and sheets that only list series
roles, decimals, labels        which columns are values, their numbers, and their labels
columns, names                 its series, and what to call them
files                          the whole way
"""

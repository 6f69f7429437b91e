"""From a user's files to arrays, in five stages. Each stage imports only the ones before it.

1. `files` turns bytes into rows of cells under a header.
2. `cells` keeps the rows that are data.
3. `columns` finds where the times, the sites and the amounts stand.
4. `values` reads those cells as times and numbers.
5. `arrays` adds them up into demand, deliveries and the sites' parameters.

`reading` runs the stages. All of them share `options`, which lists what a user can state, `grid`,
which holds cells with their places, and `spelling`, which says what a single cell can mean.
"""

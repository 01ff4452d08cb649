format: jb-book
root: index
parts:
  - caption: Start
    numbered: 1
    chapters:
      - file: chapters/01-getting-started
      - file: chapters/02-mortality-data
  - caption: Life tables
    numbered: 1
    chapters:
      - file: chapters/03-life-tables
  - caption: Reference
    chapters:
      - file: reference/api
      - file: reference/datasets
      - file: reference/formats
      - file: reference/rules
      - file: reference/performance
      - file: reference/contributing

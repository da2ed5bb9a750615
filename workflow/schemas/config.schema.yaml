# Each description completes the sentence "It must be …" in an error message.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [study, seed, replications, chunk_size, run, designs]
properties:
  study:
    description: a name of letters, digits, _, . and -, other than `reference`
    type: string
    pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}\Z
    not: { pattern: "(?i)^reference$" }
  seed:
    description: an integer from 0 up
    type: integer
    minimum: 0
  replications: &count
    description: an integer from 1 up
    type: integer
    minimum: 1
  chunk_size: *count
  run:
    <<: &list
      description: a list of at least one entry, with none repeated
      type: array
      minItems: 1
      uniqueItems: true
    items: &name
      description: a name of letters, digits and _ that starts with a letter
      type: string
      pattern: ^[A-Za-z][A-Za-z0-9_]{0,63}\Z
  designs:
    description: a mapping from names to designs
    type: object
    propertyNames: *name
    additionalProperties:
      description: a mapping with at least the key `kind`
      type: object
      additionalProperties: false
      required: [kind]
      properties:
        kind: &function
          description: a built-in id, or path/to/file.py:name
          type: string
          pattern: ^([^\n]+\.py:)?[A-Za-z_][A-Za-z0-9_]*\Z
        zeta:
          <<: *list
          items:
            description: a number between -1e6 and 1e6
            type: number
            minimum: -1000000
            maximum: 1000000
        r2:
          <<: *list
          items:
            description: a number above 0 and below 1
            type: number
            exclusiveMinimum: 0
            exclusiveMaximum: 1
        n_source:
          <<: *list
          items: *count
        n_target:
          description: an integer from 5 up, or a list with one for each n_source
          type: array
          minItems: 1
          items:
            description: an integer from 5 up
            type: integer
            minimum: 5
        n_eval: *count
        grids:
          <<: *list
          items:
            description: fixed or diverging
            enum: [fixed, diverging]
        ratios:
          <<: *list
          items: *function
        methods:
          <<: *list
          items: *function
        optimality:
          description: true or false
          type: boolean
        source: &paths
          <<: *list
          items:
            description: a path without braces or line breaks, which Snakemake cannot take
            type: string
            pattern: ^[^{}\n]+\Z
        target: *paths
        response: &column
          description: the name of a column
          type: string
          minLength: 1
        exclude:
          description: a list of columns
          type: array
          items: *column

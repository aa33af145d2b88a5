title: Asynchrony index
about: The asynchronous efforts and cycles, over all cycles and ineffective efforts. Over 10 % counts as high.
source: Thille et al., 2006
inputs: {efforts: table, cycles: table}
blocks:
  patient:     {use: statistic, in: efforts, column: asynchronous, measure: sum}
  ineffective: {use: statistic, in: efforts, column: ineffective, measure: sum}
  machine:     {use: statistic, in: cycles, column: asynchronous, measure: sum}
  all:         {use: statistic, in: cycles, column: asynchronous, measure: count}
  index:       {use: formula, in: [patient, machine, all, ineffective],
                expression: (patient + machine) / (all + ineffective), unit: "%"}
outputs: {index: index}
example: examples/classed_ventilation

extends: parts/polarity_unit
title: Correlation, polarity and new reference
source: EP 2 886 044 B1, Fig. 3
plots:
  steps:
    span: [30 s, 45 s]
    panels:
      S1, correlation:   {traces: [correlation]}
      S2, polarity:      {traces: {truth: truth.polarity, decided: polarity}}
      S3, new reference: {traces: {REF1: inputs.reference, REF2: mirror}}

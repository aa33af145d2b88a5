# How the methods paragraph words the common blocks. Any other is described by its docstring.
# {name} is an input or a parameter. A part in [brackets] is kept if its placeholders have values, and each
# {name=value} in it holds. Inputs and changed settings that a text leaves out are added to it.
# `gives` names the outputs. Without it, the main output keeps the main input's name. With "", it has none.
# `words` spells out a parameter's values, and `unsaid` lists those that change no number.
# Each text must be true for every value of the block's parameters.

# Filters
highpass: "{signal} was high-pass filtered at {cutoff} with a [{phase=causal}causal ]Butterworth filter of order {order}[{phase=zero}, run forward and backward]"
lowpass: "{signal} was low-pass filtered at {cutoff} with a [{phase=causal}causal ]Butterworth filter of order {order}[{phase=zero}, run forward and backward]"
bandpass: "{signal} was band-pass filtered from {low} to {high} with a [{phase=causal}causal ]Butterworth filter of order {order} at each edge[{phase=zero}, run forward and backward]"
bandstop: "{signal} was band-stop filtered from {low} to {high} with a [{phase=causal}causal ]Butterworth filter of order {order} at each edge[{phase=zero}, run forward and backward]"
notch: "{signal} was filtered with a [{phase=causal}causal ]notch at {freq}, {width} wide[{phase=zero}, run forward and backward]"
comb: "{signal} was filtered with [{phase=causal}causal ]notches at {freq} and its harmonics, each {width} wide[{phase=zero}, run forward and backward]"
remove_hum: "mains hum was sought in {signal} at [{freq} and at ]50 and 60 Hz, and any harmonics present were tracked by complex demodulation and subtracted"
track_hum: "mains hum at [{mains}][{mains=}50 and 60 Hz] and its harmonics was predicted from the past by Kalman filters, and subtracted from {signal}"
subtract_hum: "mains hum at {freq} was estimated by complex demodulation over {window}[, leaving out {skip} on each side of {beats},] and subtracted from {signal}"
channel_filter: "each channel of {signal} was filtered with its own coefficients from {coefficients}"

# Rates
match_rate:
  text: "{signal} was brought to the sampling rate of {like}[{method=hold} by holding each sample][{method=resample} by resampling]"
  only_at_new_rate: true
resample:
  text: "{signal} was resampled to {rate} with a [{phase=zero}zero-phase ][{phase=causal}causal ]polyphase filter"
  only_at_new_rate: true
subsample:
  text: "{signal} was subsampled to at most {at_most}, with no anti-alias filter"
  only_at_new_rate: true
decimate: "{signal} was decimated by a factor of {factor}[{anti_alias=true}, after an anti-alias filter][{anti_alias=false}, with no anti-alias filter]"

# Repairs
bridge_pacing: "any spikes of up to 3 ms in {signal}, as from a pacemaker, were bridged with a straight line"
bridge_gaps: "gaps of up to {longest} in {signal} were bridged with a straight line"
blank_flat: "stretches of {shortest} or more in which {signal} did not change were treated as missing"
blank_jumps: "jumps in {signal} of {threshold} times the usual change were treated as missing, with a margin of {margin}"
remove_spikes: "spikes of up to {longest} in {signal} were replaced with the moving median"
fall_back: "gaps of {shortest} or more in {signal} were filled from {backup}"

# Arithmetic
gain: "{signal} was multiplied by {factor}"
rectify: "{signal} was full-wave rectified"
delay: "a delay of {by} was applied to {signal}"
advance: "{signal} was moved {by} earlier"
summer: {text: "[{minus=}the sum of {plus} was taken][{minus} was subtracted from {plus}]", gives: {out: ""}}
formula: {text: "the expression {expression} was evaluated[ in {unit}]", gives: {out: ""}}
maximum: {text: "the greatest of {signals} was taken at each sample", gives: {out: ""}}
teager_kaiser: {text: "the Teager-Kaiser energy of {signal} was computed", gives: {out: Teager-Kaiser energy}}

# Envelopes
moving_rms: {text: "the root-mean-square envelope of {signal} was computed over a {align} window of {window}", gives: {out: envelope}}
hilbert_envelope: {text: "the envelope of {signal} was computed from its Hilbert transform", gives: {out: envelope}}
moving_mean: {text: "the moving mean of {signal} was computed over a {align} window of {window}", gives: {out: moving mean}}
sliding_median: {text: "the moving median of {signal} was computed over a {align} window of {window}", gives: {out: moving median}}
sliding_quantile:
  text: "the moving {quantile} quantile of {signal} was computed over a {align} window of {window}"
  gives: {out: moving quantile}

# Adaptive filters
buffer: {text: "a tap line of {taps} taps, {spacing} apart, was formed from {signal}", gives: {taps: tap line}}
fir: {text: "an FIR filter with {weights} was applied to {taps}", gives: {out: filter output}}
adaptation:
  text: "filter weights for {taps} were adapted by [{rule=lms}least mean squares (step size {step})][{rule=nlms}normalised least mean squares (step size {step})][{rule=rls}recursive least squares (forgetting factor {forgetting})] to minimise {error}"
  gives: {weights: filter weights}
least_squares:
  text: "filter weights ({taps} taps, {spacing} apart) that predict {primary} from {reference} were fitted by least squares over {window}, every {every}"
  gives: {weights: filter weights}

# The heart
pan_tompkins:
  text: "QRS complexes were detected in {signal} with a modified Pan-Tompkins algorithm[{fastest=200 /min}, in the band from {low} to {high}]"
  gives: {beats: QRS complexes}
  unsaid: [quiet]
track_beats:
  text: "heartbeats were detected causally in {signal}[ and {lead}], as peaks of a narrow band in all channels together, for heart rates of up to {fastest}"
  gives: {beats: heartbeats}
cancel_beats: "each of {beats} was removed from {signal} with a template of the most similar earlier beats, followed by a Wiener filter"
limit_low_band: "the power of {signal} below 45 Hz was limited to what the muscle's activity above that frequency could explain"
track_onsets:
  text: "onsets were detected causally in {bands} by a cumulative sum of their power over its resting level[, discounting what may have leaked from {artefact}]"
  gives: {onsets: onsets}
fill_beats:
  text: "{preferred} were merged with {beats}, which filled only pauses of {pause} or more"
  gives: {beats: merged detections}
confirm_beats:
  text: "heartbeats were established from {guesses} by their rhythm and by a matched filter on {signal}[ and {lead}][{one_heart=false}, in each channel separately], for heart rates of up to {fastest}"
  gives: {beats: heartbeats}
subtract_templates:
  text: "in stretches of {stretch}, {beats} were sorted by shape into at most {groups} groups and realigned, and each group's mean waveform, from {before} before to {after} after the beat, was subtracted from {signal}"
  gives: {beats: realigned heartbeats, model: subtracted templates}
fit_beats:
  text: "the beat-to-beat variation of the QRS complexes at {beats} was modelled by principal components and subtracted from {signal}[{restore=true}, whose remainder was scaled up by at most 3 dB for the activity lost with it]"
  gives: {model: fitted QRS variation}
suppress_remainder:
  text: "residual cardiac activity around {beats} was attenuated in {signal} with a Wiener gain for each frequency band and phase of the cardiac cycle"
  gives: {model: attenuated residue}
beat_template:
  text: "an ECG model was built from {signal} as the {align} mean of {cycles} cycles, from {before} before to {after} after each of {beats}"
  gives: {model: ECG model}
taken_between_beats:
  text: "as a check, {clean} was compared with {signal}, for the share of the RMS that had been removed between {beats}"
  gives: {value: share taken between beats}
intervals: {text: "the intervals between {events} were computed[, leaving out those across a gap in {signal}]", gives: {intervals: intervals}}

# Breathing
detect_breaths:
  text: "with {baseline} as the baseline, breaths were detected as bursts of {envelope} that reached {threshold} times that baseline"
  gives: {breaths: breaths}
burst_edges: "the onsets and offsets of {breaths} were moved to where {emg} left and regained its resting level"
breath_quality: "each of {breaths} was rated good if, judged on {envelope} and {baseline}, it was complete, had at most {most_under} of its area under the baseline, fitted a bell to within {most_bell_error} or a ramp to within {most_ramp_error}, and had a time product within a factor of {outlier} of its neighbours' median[, unless it was in step with {beats} or lay among doubtful ones]"
breath_phase:
  text: "the inspiratory phase was taken from {flow}, with inspiration {inspiration} and its moving mean over {window} as zero flow"
  gives: {phase: inspiratory phase}
link_breaths: "each of {breaths} was linked to the inspiration that it overlapped most in {phase}"

# The ventilator
inward_flow: "{flow} was expressed in L/s with inspiration positive[{inspiration=auto}, its sign being inferred from its waveform][{inspiration=auto} and from {pressure}][{inspiration=auto} and from {oesophageal}][{remove_leak=true}, and any steady leak or offset was removed]"
detect_cycles: {text: "breathing cycles were detected as inward runs of {flow} that lasted at least {shortest} and moved at least {smallest} of the volume of those around them[, with the edges of supported cycles taken from the rise and fall of {pressure}]", gives: {cycles: cycles}}
measure_cycles: "the volumes and times of {cycles} were measured from {flow}[, and their pressures from {pressure}]"
detect_occlusions:
  text: "occlusions were detected as falls of at least {least_drop} in {pressure} that drew no air in {flow} and met none of {cycles}, and were measured against {baseline}[, as was {envelope} against {envelope_baseline}]"
  gives: {occlusions: occlusions}
classify_efforts:
  text: "{efforts} were taken as the patient's efforts, and classed as triggered, ineffective, double, reverse, occluded or expiratory from {cycles}[, {occlusions}][, {pressure}] and {flow}, with a tolerance of {tolerance}"
  gives: {efforts: efforts}
classify_cycles: "[{efforts=}with no efforts to compare them with, {cycles} were left unclassed][each of {cycles} was classed as triggered if it belonged to one of {efforts}, and otherwise as started by the ventilator][, except where {envelope} was missing]"
synchrony:
  text: "a table was made of {cycles} and the ineffective ones of {efforts}, in which ineffective, double and reverse efforts[{controlled=false}, and cycles with no effort,] counted as asynchronous"
  gives: {synchrony: synchrony table}
breath_mechanics: "pressure swings, pressure-time products and the work of breathing were computed for {cycles} from {flow}[, {gastric}] and {oesophageal}, with a chest wall elastance of {chest_wall} cmH2O/L"

# Events and tables
comparator: {text: "the times at which {signal} was {direction} {level} were marked", gives: {mask: marked times}}
debounce: "breaks shorter than {merge} in {mask} were filled, and runs shorter than {shortest} were then dropped"
spans: {text: "each unbroken run of {mask} was taken as a span[, with gaps as in {signal}]", gives: {spans: spans}}
refine_edges: "the onsets and offsets of {spans} were moved, by up to {within}, to the likeliest steps in the variance of {signal}"
windows: {text: "{signal} was divided into windows[ of {length}][, one every {step}]", gives: {spans: windows}}
measure_spans:
  text: "for each of {spans}, [the column “{column}” of ]{signal} was summarised by its {measures}"
  words: {measures: &measures {rms: RMS, sd: standard deviation, max: maximum, min: minimum, rmssd: RMSSD, cv: coefficient of variation,
    iqr: interquartile range, mad: median absolute deviation, mean_absolute: mean absolute value}}
  unsaid: [prefix]
add_column: "the column “{name}” was computed for {table} as {expression}[, in {unit}]"
filter_rows: {text: "of {table}, only those[{labels=} for which {keep} held][ labelled {labels}] were kept"}
statistic: {text: "the {measure} of [the column “{column}” of ]{signal} was taken", gives: {value: ""}, words: {measure: *measures}}
summarise:
  text: "the values in {table} were summarised[ for each {by}] by the {measures} of {columns}"
  gives: {summary: summary}
  words: {measures: *measures}
gate: {text: "{signal} was gated by {open}, with the fill method “{fill}” where the gate was shut"}

# The uterus, and motion
detect_contractions:
  text: "contractions were detected as humps in {envelope} that reached {threshold} times its resting level and lasted from {shortest} to {longest}"
  gives: {contractions: contractions}
fit_reference:
  text: "the artifact in {signal} was estimated from {reference} by least squares over a centred window of {window}"
  gives: {estimate: estimated artifact}

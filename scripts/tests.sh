# Choosing among the tests, and saying what they left out. Sourced by ./dev and .ci/run.
# shellcheck shell=bash

# Long runs of code that the other tests run too.
long_tests='Public|lstm|Learners.*mlp|Families.*mlp|^Networks|^Causality|^OrderModels|^Strategies|Theorems.*mark0'
long_tests+='|NoEvictorBeatsOpt|AtEveryNoiseLevel|WastesUnder|CreditsPagecast|HundredThousand|OneDdIs|EachOfFios'
long_tests+='|ReadsUnder.*(markov2|prop|mark|random)$|FileSystems.*(xfs|btrfs)|AColdScanHas|RepeatsItself'
long_tests+='|Advising.*(Learning|Loop|Memory|Evicts)|Monitor.(Takes|Names)'

# Prints why tests were skipped in the latest run in a build folder, with a count for each reason.
report_skips() {
  awk 'is_reason { ++count[$0] } { is_reason = /: Skipped$/ }
    END { for (reason in count) printf "skipped %d: %s\n", count[reason], reason }' "$1/Testing/Temporary/LastTest.log" |
    sort -k 2nr
}

# Root can load the probes, so a run that skipped their tests has not checked them.
require_probes_as_root() {
  ((EUID != 0)) || grep -q '^\[ *OK \] KnownAnswers\.' "$1/Testing/Temporary/LastTest.log" ||
    { echo "the probes' tests did not run; \`$1/pagecast doctor\` says what this machine lacks" >&2 && return 1; }
}

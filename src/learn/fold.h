/* From the paths that a run touched to a few rules. */
#pragma once

#include "learn/record.h"

struct learnt_rule {
    const char *path;    /* canonical */
    const char *spelled; /* the same, or a way there through a link that the run used */
    const char *why;     /* or NULL */
    letter_set letters;  /* none for what is only to be there */
    bool is_optional;
    bool adds; /* the policy has a rule for this path already */
};
typedef LIST(struct learnt_rule) learnt_rules;

extern const char why_passage[];

/* The rules come in path_compare() order. None is narrower than one above it, so they need no view. */
bool fold_paths(struct record *record, learnt_rules *rules);
/* Respells rules, or adds some, until each link that the run passed is there again. */
bool restore_links(struct record *record, learnt_rules *rules);

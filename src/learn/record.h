/* What a run did: the promises that it used, a tree of the paths that it touched, and its endpoints. */
#pragma once

#include "monitor/request.h"
#include "policy/host_name.h"

enum mark {
    MARK_SEEN = 1 << 0,    /* looked at, so it must be there */
    MARK_MADE = 1 << 1,    /* it was not there before */
    MARK_ONE_OFF = 1 << 2, /* the next run will make another name */
    MARK_DIRECTORY = 1 << 3,
    MARK_LINK = 1 << 4,      /* a symbolic link that a lookup passed */
    MARK_ONE_RULE = 1 << 5,  /* files moved between its subdirectories, which works only within one rule */
    MARK_INSPECTED = 1 << 6, /* its interpreters are noted */
    MARK_NEW_LINK = 1 << 7,
    MARK_PASSAGE = 1 << 8,    /* a directory that must be there, with nothing in it */
    MARK_GLANCED = 1 << 9,    /* the home directory or one above, listed but little used: make and Python do that */
    MARK_LOOKED_AT = 1 << 10, /* a symbolic link that was not followed */
    MARK_CHANGED_LINK = 1 << 11,
    MARK_PRIVATE = 1 << 12, /* made by the run, directly in a private directory */
    MARK_CROSSED = 1 << 13, /* a directory that a lookup left by ".." */
    MARK_MKSTEMP = 1 << 14, /* made as mkstemp does, whatever its name */
};

struct node {
    struct node *parent, *first_child, *next_sibling, *next_in_bucket;
    const char *why; /* for a letter that the run did not ask of this very path */
    letter_set letters;
    unsigned marks;
    char name[];
};

extern const char why_temporary[];

struct record {
    const struct plan *plan;  /* of the run */
    const struct plan *given; /* of the policy beside it, whose grants need no learning */
    struct {
        bool promises, paths, endpoints;
    } writes; /* what the policy limits, or all if there is none */
    const char *home;
    const char *agent; /* the launcher's SSH_AUTH_SOCK, which --clear-env wipes */
    promise_set promises;
    const char *reasons[PROMISE_COUNT];
    LIST(promise_set) choices; /* one promise of each is needed */
    bool may_receive_fds, has_bound;
    string_list warnings;

    struct node *root, **buckets;
    size_t node_count, bucket_count;
    string_list links;
    letter_set *capability_letters; /* those used beneath each of the given plan's capabilities */

    endpoint_rules connects, binds;
    host_rules hosts;
    bool is_incomplete; /* memory ran out */
};

bool record_start(struct record *record, const struct plan *plan, const struct plan *given);
/* Making rules changes the tree, and a run that goes on needs it as it was. */
bool record_copy(const struct record *record, struct record *copy);

/* subject may be NULL. */
void record_promises(struct record *record, struct request *request, promise_set promises, const char *subject);
void record_choice(struct record *record, promise_set any);
PRINTF_LIKE(2) void record_warning(struct record *record, const char *format, ...);

/* Takes a canonical path. NULL if memory ran out. */
struct node *record_path(struct record *record, const char *path, letter_set letters, unsigned marks);
/* The letters that a path has without any rule: from the policy given, the runtime, and the promises used. */
letter_set record_letters_given(struct record *record, const char *path);
/* Whether a path under this rule is the host's, which a private directory would not hold. */
bool record_is_strangers(struct record *record, const struct path_rule *rule, const char *path, bool is_missing);
/* Gives whether it is new. */
bool record_link(struct record *record, const char *path);
void record_endpoint(struct record *record, endpoint_rules *list, struct endpoint_rule rule);
/* A TCP connection to a host that was looked up. The name must be one that --connect takes, in lower case. */
void record_host(struct record *record, const char *name, uint16_t port);

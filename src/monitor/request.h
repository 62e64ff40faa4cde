/* One call that waits for the monitor, and the ways to reach into its caller. */
#pragma once

#include "monitor/monitor.h"
#include "monitor/process.h"

/* A handler gives the call's result, a negated errno, or one of these. */
enum answer {
    ANSWER_CONTINUE = -5000, /* the kernel carries on, and reads the arguments again */
    ANSWER_GIVEN,            /* the handler has replied itself */
    ANSWER_BLOCKS,           /* ask again, from a thread that may wait */
};

/* What the tracer is told in place of ANSWER_CONTINUE. No filter of the caller's own could give this result. */
#define FORWARDED_MAY_CONTINUE INT64_MAX

/* A count of those who use a plan that does not last for ever. */
struct hold {
    atomic_uint users;
    void (*destroy)(struct hold *hold);
};
/* Takes NULL too. */
void hold_release(struct hold *hold);

struct request {
    struct monitor *monitor;
    const struct plan *plan;
    uint64_t id;
    pid_t tid;
    int call;
    uint64_t arguments[6];
    const struct demand *demand;
    long (*answer)(struct request *request); /* for a thread that takes it over */
    struct hold *hold;                       /* on what that needs, or NULL */
    bool is_forwarded;                       /* by the library's tracer */
    bool may_block;
    bool has_timeout; /* so a signal ends it with EINTR, whatever SA_RESTART says */
    struct {
        size_t messages, bytes;
    } sent;                       /* so far, by a call that goes on in another thread */
    struct process_status caller; /* see request_caller() */
};

/* The promises that the table asks of this call and the policy lacks. */
promise_set request_missing(const struct request *request);

/* NULL if the caller is gone. */
const struct process_status *request_caller(struct request *request);
/* Creates files with the caller's umask from now on. False if the caller is gone. */
bool request_take_umask(struct request *request);
/* Whether nothing can change the caller's descriptor table while it waits. */
bool request_is_alone(const struct request *request);
/* Ask before acting: what was read by thread id may otherwise have come from a later holder of that id. */
bool request_is_live(const struct request *request);

/* These give 0 or a negated errno. */
int request_read(const struct request *request, uint64_t address, void *bytes, size_t size);
int request_read_string(const struct request *request, uint64_t address, char *text, size_t size);
int request_write(const struct request *request, uint64_t address, const void *bytes, size_t size);

/* These give a descriptor or a negated errno. A borrowed one is the caller's own open file. */
int request_borrow(struct request *request, int fd);
/* An O_PATH descriptor for one of the caller's, or for its directory if fd is AT_FDCWD. */
int request_locate(const struct request *request, int fd);
/* Puts a copy of ours into the caller's table. */
int request_install(const struct request *request, int fd, bool close_on_exec);
/* The same, as the call's result. */
long request_return_fd(const struct request *request, int fd, bool close_on_exec);

void request_reply(const struct request *request, long answer);
/* Drops what this thread remembers of the last caller. */
void request_forget_caller(void);

/* A libc result as an answer. */
long or_errno(long result);

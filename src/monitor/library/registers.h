/* The registers of a thread that ptrace has stopped in or just after a system call. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/user.h>

struct registers {
    struct user_regs_struct general;
    int call; /* the one in progress, or -1 */
};

struct system_call {
    int number;
    uint64_t arguments[6];
};

bool registers_get(pid_t tid, struct registers *registers);
bool registers_set(pid_t tid, const struct registers *registers);

/* Valid before the call is made. */
struct system_call registers_call(const struct registers *registers);
void registers_put_call(struct registers *registers, const struct system_call *call);
/* Valid after it. */
long registers_result(const struct registers *registers);
void registers_put_result(struct registers *registers, long result);
/* Steps back to the instruction that made the last call, so that it makes this one. */
void registers_rewind(struct registers *registers, const struct system_call *call);
uint64_t registers_stack(const struct registers *registers);

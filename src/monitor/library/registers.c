#include "monitor/library/registers.h"

#include <elf.h>
#include <sys/ptrace.h>
#include <sys/uio.h>

#ifdef __x86_64__
#define ARGUMENTS(r)                                                                                                   \
    {                                                                                                                  \
        &(r).rdi, &(r).rsi, &(r).rdx, &(r).r10, &(r).r8, &(r).r9                                                       \
    }
#define NUMBER(r) (r).rax
#define RESULT(r) (r).rax
#define COUNTER(r) (r).rip
#define STACK(r) (r).rsp
#define INSTRUCTION_SIZE 2
#else
#define ARGUMENTS(r)                                                                                                   \
    {                                                                                                                  \
        (r).regs, (r).regs + 1, (r).regs + 2, (r).regs + 3, (r).regs + 4, (r).regs + 5                                 \
    }
#define NUMBER(r) (r).regs[8]
#define RESULT(r) (r).regs[0]
#define COUNTER(r) (r).pc
#define STACK(r) (r).sp
#define INSTRUCTION_SIZE 4
#endif

typedef __typeof__(COUNTER((struct registers){0}.general)) register_value;

static bool transfer(trace_request direction, pid_t tid, long set, void *bytes, size_t size)
{
    return ptrace(direction, tid, set, &(struct iovec){bytes, size}) == 0;
}

bool registers_get(pid_t tid, struct registers *registers)
{
    if (!transfer(PTRACE_GETREGSET, tid, NT_PRSTATUS, &registers->general, sizeof registers->general))
        return false;
#ifdef __x86_64__
    registers->call = (int)registers->general.orig_rax;
    return true;
#else
    return transfer(PTRACE_GETREGSET, tid, NT_ARM_SYSTEM_CALL, &registers->call, sizeof registers->call);
#endif
}

bool registers_set(pid_t tid, const struct registers *registers)
{
    struct registers copy = *registers;

#ifdef __x86_64__
    copy.general.orig_rax = (register_value)copy.call;
#else
    if (!transfer(PTRACE_SETREGSET, tid, NT_ARM_SYSTEM_CALL, &copy.call, sizeof copy.call))
        return false;
#endif
    return transfer(PTRACE_SETREGSET, tid, NT_PRSTATUS, &copy.general, sizeof copy.general);
}

struct system_call registers_call(const struct registers *registers)
{
    const register_value *const arguments[] = ARGUMENTS(registers->general);
    struct system_call call = {.number = registers->call};

    for (size_t i = 0; i < 6; i++)
        call.arguments[i] = *arguments[i];
    return call;
}

void registers_put_call(struct registers *registers, const struct system_call *call)
{
    register_value *const arguments[] = ARGUMENTS(registers->general);

    registers->call = call->number;
    for (size_t i = 0; i < 6; i++)
        *arguments[i] = call->arguments[i];
}

long registers_result(const struct registers *registers)
{
    return (long)RESULT(registers->general);
}

void registers_put_result(struct registers *registers, long result)
{
    RESULT(registers->general) = (register_value)result;
}

void registers_rewind(struct registers *registers, const struct system_call *call)
{
    registers_put_call(registers, call);
    registers->call = -1;
    NUMBER(registers->general) = (register_value)call->number;
    COUNTER(registers->general) -= INSTRUCTION_SIZE;
}

uint64_t registers_stack(const struct registers *registers)
{
    return STACK(registers->general);
}

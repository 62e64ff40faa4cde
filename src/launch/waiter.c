#include "launch/waiter.h"

#include "base/kernel.h"
#include "base/text.h"
#include "launch/news.h"
#include "launch/tree.h"
#include "monitor/process.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

static void suffer(int signal_number)
{
    sigset_t just_this;

    sigemptyset(&just_this);
    sigaddset(&just_this, signal_number);
    (void)signal(signal_number, SIG_DFL);
    (void)raise(signal_number);
    (void)sigprocmask(SIG_UNBLOCK, &just_this, NULL);
    (void)sigprocmask(SIG_BLOCK, &just_this, NULL);
}

/* Process 1 cannot die of its own signal, and then uses the shell's number for it. */
static _Noreturn void end_as(int status)
{
    if (WIFSIGNALED(status))
        suffer(WTERMSIG(status));
    _exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
}

static const struct stage *launched;

static _Noreturn void give_up(pid_t command)
{
    if (command > 0)
        kill(command, SIGKILL);
    tree_end();
    stage_clear(launched);
    say("the monitor was lost, so the command has been killed");
    _exit(STATUS_LAUNCHER);
}

/* What the terminal sends goes to the whole job, the command included. Only its hang-up is for a session's leader. */
static void forward(int signals, int monitor_socket, pid_t monitor_pid, pid_t command, pid_t manager)
{
    struct signalfd_siginfo received;

    while (read(signals, &received, sizeof received) == sizeof received) {
        const int number = (int)received.ssi_signo;
        const bool reached_job = received.ssi_code == SI_KERNEL && number != SIGALRM && getpgid(command) == getpgrp() &&
                                 !((number == SIGHUP || number == SIGCONT) && getsid(0) == getpid());
        const struct received_signal message = {number, (pid_t)received.ssi_pid == manager ? manager : 0};
        if (number == SIGCHLD)
            while (waitpid(-1, NULL, WNOHANG) > 0)
                continue;
        else if (!reached_job && (pid_t)received.ssi_pid != monitor_pid)
            (void)send(monitor_socket, &message, sizeof message, MSG_NOSIGNAL);
    }
}

static void take_news(int news_socket, pid_t monitor_pid, pid_t *command)
{
    struct news news;
    ssize_t length = recv(news_socket, &news, sizeof news, 0);

    if (length < 0 && errno == ECONNRESET) /* the monitor closed its end with a signal of ours unread */
        length = recv(news_socket, &news, sizeof news, 0);
    if (length != sizeof news)
        give_up(*command);
    if (news.kind == NEWS_ALL_ENDED) /* so that a service manager finds nothing left over */
        (void)waitpid(monitor_pid, NULL, 0);
    if (news.kind == NEWS_STARTED)
        *command = news.value;
    else if (news.kind != NEWS_STOPPED)
        end_as(news.value);
    else if (process_state(*command) == 'T') /* it may have been continued already */
        suffer(news.value);
}

_Noreturn void waiter_stand_in(const struct stage *stage, pid_t monitor_pid, int news_socket)
{
    const struct relay *relay = &stage->relay;
    const int kept[] = {STDERR_FILENO, news_socket, relay->inbound};
    const pid_t manager = getenv("INVOCATION_ID") != NULL ? getppid() : 0;
    pid_t command = 0;
    sigset_t all;

    launched = stage;
    sigfillset(&all);
    stage_forget_secrets(&stage->plan);
    const int signals = close_all_except(kept, COUNT(kept)) ? signalfd(-1, &all, SFD_NONBLOCK) : -1;
    take_news(news_socket, monitor_pid, &command);
    for (;;) {
        struct pollfd events[] = {{.fd = relay->inbound, .events = POLLIN},
                                  {.fd = signals, .events = POLLIN},
                                  {.fd = news_socket, .events = POLLIN}};
        if (signals < 0 || (poll(events, COUNT(events), -1) < 0 && errno != EINTR))
            give_up(command);
        /* One at a time and in this order, so that the command's last words get out before we end. */
        if (events[0].revents != 0)
            relay_pass_on(relay, command, monitor_pid);
        else if (events[1].revents != 0)
            forward(signals, news_socket, monitor_pid, command, manager);
        else if (events[2].revents != 0)
            take_news(news_socket, monitor_pid, &command);
    }
}

/*
 * Prints the seconds that some traffic over loopback TCP takes, with a second thread if THREADS is 2:
 *
 *     traffic pairs COUNT THREADS     one process sends 1 KiB and receives it, COUNT times
 *     traffic stream COUNT THREADS    COUNT messages of 64 KiB, to another process
 *     traffic bulk MIB THREADS        non-blocking sends, each of all that remains, while a datagram socket is open
 */
#include "now.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char piece[64 * 1024];
static int from, to;

static long must(long result)
{
    if (result < 0) {
        perror("traffic");
        exit(EXIT_FAILURE);
    }
    return result;
}

static void connect_ends(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    const int listener = (int)must(socket(AF_INET, SOCK_STREAM, 0));

    must(bind(listener, (struct sockaddr *)&address, sizeof address));
    must(listen(listener, 1));
    must(getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address}));
    from = (int)must(socket(AF_INET, SOCK_STREAM, 0));
    must(connect(from, (struct sockaddr *)&address, sizeof address));
    must(setsockopt(from, SOL_TCP, TCP_NODELAY, &(int){1}, sizeof(int)));
    to = (int)must(accept(listener, NULL, NULL));
}

static long send_bytes(void *bytes, size_t size, int flags)
{
    return sendmsg(from, &(struct msghdr){.msg_iov = &(struct iovec){bytes, size}, .msg_iovlen = 1}, flags);
}

static long receive(size_t size)
{
    return must(recvmsg(to, &(struct msghdr){.msg_iov = &(struct iovec){piece, size}, .msg_iovlen = 1}, 0));
}

static void start_reader(void)
{
    if (must(fork()) != 0)
        return;
    close(from);
    while (receive(sizeof piece) > 0)
        continue;
    _exit(EXIT_SUCCESS);
}

static void send_bulk(size_t size)
{
    char *bytes = calloc(1, size);

    must(socket(AF_UNIX, SOCK_DGRAM, 0));
    for (size_t done = 0; done < size;) {
        const long sent = send_bytes(bytes + done, size - done, MSG_DONTWAIT);
        if (sent < 0 && errno == EAGAIN)
            must(poll(&(struct pollfd){.fd = from, .events = POLLOUT}, 1, -1));
        else
            done += (size_t)must(sent);
    }
    free(bytes);
}

static void *idle(void *unused)
{
    pause();
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    if (argc != 4 || (argv[3][0] == '2' && pthread_create(&thread, NULL, idle, NULL) != 0))
        return EXIT_FAILURE;
    const size_t count = strtoul(argv[2], NULL, 10);
    const int in_pairs = strcmp(argv[1], "pairs") == 0, in_bulk = strcmp(argv[1], "bulk") == 0;
    connect_ends();
    if (!in_pairs)
        start_reader();
    const double start = now();
    if (in_bulk)
        send_bulk(count << 20);
    for (size_t i = 0; i < count && !in_bulk; i++) {
        must(send_bytes(piece, in_pairs ? 1024 : sizeof piece, 0));
        if (in_pairs)
            receive(1024);
    }
    close(from);
    (void)wait(NULL);
    printf("%f\n", now() - start);
    return EXIT_SUCCESS;
}

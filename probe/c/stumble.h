/* Weak assertions for C and C++ on Linux with glibc. Copy this one file, and link with -pthread.
 *
 *     STUMBLE_REQUIRE(count > 0);                     a precondition
 *     if (!STUMBLE_ASSERT(left <= total)) left = 0;   anything that must hold; each gives whether it does
 *     STUMBLE_ENSURE(share * count <= total);         a postcondition
 *
 * A failure is written to standard error and sent to SENTRY_DSN with its stack, and the program goes on.
 * With STUMBLE_FATAL=1 it aborts. The failing thread only notes addresses; another names and sends them.
 */
#ifndef STUMBLE_H
#define STUMBLE_H

#ifndef _DEFAULT_SOURCE
#ifdef __GLIBC__
#error "with a strict -std, include stumble.h first or define _DEFAULT_SOURCE"
#endif
#define _DEFAULT_SOURCE 1
#endif

#include <elf.h>
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <link.h>
#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define STUMBLE_ASSERT(condition) STUMBLE_CHECK_(condition, #condition)
#define STUMBLE_REQUIRE(condition) STUMBLE_CHECK_(condition, "precondition: " #condition)
#define STUMBLE_ENSURE(condition) STUMBLE_CHECK_(condition, "postcondition: " #condition)

#define STUMBLE_CHECK_(condition, text)                                                                \
    __extension__({                                                                                    \
        int stumble_holds = (condition) ? 1 : 0;                                                       \
        if (!stumble_holds) stumble_fail(text, __FILE__, __LINE__, __func__);                          \
        stumble_holds;                                                                                 \
    })

enum {
    STUMBLE_MOST_FRAMES = 64,
    STUMBLE_MOST_WAITING = 64,
    STUMBLE_MOST_PLACES = 251,
    /* So many failures of one place pass at once, and then one in each gap. */
    STUMBLE_BURST = 30,
    STUMBLE_GAP_MS = 200,
    STUMBLE_TIMEOUT_S = 3
};

struct stumble_report {
    char condition[512], file[256], function[128];
    unsigned line;
    int depth;
    void *stack[STUMBLE_MOST_FRAMES];
};

struct stumble_state {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    int has_hooks, has_sender;
    unsigned long queued, sent;
    struct stumble_report waiting[STUMBLE_MOST_WAITING];
    /* By a hash of the place: when it will have its whole burst again. */
    long long rested[STUMBLE_MOST_PLACES];
};

#ifdef __cplusplus
#include <cxxabi.h>
#define STUMBLE_DEMANGLE_ abi::__cxa_demangle
extern "C" {
#else
extern char *__cxa_demangle(const char *, char *, size_t *, int *) __attribute__((weak));
#define STUMBLE_DEMANGLE_ !__cxa_demangle ? NULL : __cxa_demangle
#endif

/* Weak, so that all of a program's files share one. All zeros is glibc's unlocked mutex. */
__attribute__((weak)) struct stumble_state stumble_state;

static inline void stumble_write_text(FILE *json, const char *text) {
    fputc('"', json);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\' || (unsigned char)*text < ' ') fprintf(json, "\\u%04x", *text);
        else fputc(*text, json);
    }
    fputc('"', json);
}

/* The function at `offset` of an ELF file. Unlike dladdr, the symbol table also knows static functions. */
static inline const char *stumble_symbol(const char *image, size_t size, size_t offset) {
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)(const void *)image;
    if (size < sizeof *header || memcmp(image, ELFMAG, SELFMAG) != 0) return NULL;
    if (header->e_shoff + header->e_shnum * sizeof(ElfW(Shdr)) > size) return NULL;
    const ElfW(Shdr) *sections = (const ElfW(Shdr) *)(const void *)(image + header->e_shoff);
    size_t address = 0;
    for (int index = 0; index < header->e_shnum; index++) {
        const ElfW(Shdr) *code = &sections[index];
        if (code->sh_flags & SHF_EXECINSTR && offset - code->sh_offset < code->sh_size)
            address = offset - code->sh_offset + code->sh_addr;
    }
    for (int index = 0; index < header->e_shnum; index++) {
        const ElfW(Shdr) *table = &sections[index];
        if (table->sh_type != SHT_SYMTAB && table->sh_type != SHT_DYNSYM) continue;
        const ElfW(Sym) *symbols = (const ElfW(Sym) *)(const void *)(image + table->sh_offset);
        for (size_t number = 0; number < table->sh_size / sizeof *symbols; number++) {
            const ElfW(Sym) *symbol = &symbols[number];
            if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && address - symbol->st_value < symbol->st_size)
                return image + sections[table->sh_link].sh_offset + symbol->st_name;
        }
    }
    return NULL;
}

/* Writes the name of the function that `return_address` is in, or nothing. */
static inline void stumble_name(void *return_address, char *name, size_t room) {
    /* A call that never returns may be its function's last instruction. */
    size_t address = (size_t)return_address - 1, start = 0, end = 0, offset = 0;
    char line[4352];
    int path = 0, file = -1;
    FILE *maps = fopen("/proc/self/maps", "re");
    while (maps && file < 0 && fgets(line, sizeof line, maps)) {
        line[strcspn(line, "\n")] = 0;
        if (sscanf(line, "%zx-%zx %*s %zx %*s %*s %n", &start, &end, &offset, &path) == 3 && address - start < end - start)
            file = open(line + path, O_RDONLY | O_CLOEXEC);
    }
    if (maps) fclose(maps);
    struct stat status;
    size_t size = file >= 0 && fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *image = size ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0) : MAP_FAILED;
    const char *symbol = image == MAP_FAILED ? NULL : stumble_symbol((const char *)image, size, address - start + offset);
    char *plain = symbol && strncmp(symbol, "_Z", 2) == 0 ? (STUMBLE_DEMANGLE_(symbol, NULL, NULL, NULL)) : NULL;
    snprintf(name, room, "%s", plain ? plain : symbol ? symbol : "");
    free(plain);
    if (image != MAP_FAILED) munmap(image, size);
    if (file >= 0) close(file);
}

/* An event in Sentry's protocol, whose innermost frame is the same as the log line's. */
static inline void stumble_write_event(FILE *json, const struct stumble_report *report) {
    const char *release = getenv("SENTRY_RELEASE");
    fputs("{\"platform\":\"native\",\"release\":", json);
    stumble_write_text(json, release ? release : "");
    fputs(",\"exception\":{\"values\":[{\"type\":\"Assertion\",\"value\":", json);
    stumble_write_text(json, report->condition);
    fputs(",\"stacktrace\":{\"frames\":[", json);
    /* The first address is in the reporting function. The second is in the failing one, unless that is inlined. */
    for (int index = report->depth - 1; index > 0; index--) {
        char name[512];
        stumble_name(report->stack[index], name, sizeof name);
        if (!*name || (index == 1 && strstr(name, report->function))) continue;
        fputs("{\"function\":", json);
        stumble_write_text(json, name);
        fputs("},", json);
    }
    fputs("{\"function\":", json);
    stumble_write_text(json, report->function);
    fputs(",\"filename\":", json);
    stumble_write_text(json, report->file);
    fprintf(json, ",\"lineno\":%u}]}}]}}", report->line);
}

static inline int stumble_connect(char *authority) {
    char *colon = strrchr(authority, ':');
    const char *port = colon && !strchr(colon, ']') ? (*colon = 0, colon + 1) : "80";
    authority[strcspn(authority, "]")] = 0;
    struct addrinfo wanted, *found = NULL;
    memset(&wanted, 0, sizeof wanted);
    wanted.ai_socktype = SOCK_STREAM;
    if (getaddrinfo(authority + (*authority == '['), port, &wanted, &found) != 0) return -1;
    int peer = -1;
    for (struct addrinfo *next = found; next && peer < 0; next = next->ai_next) {
        struct timeval timeout = {STUMBLE_TIMEOUT_S, 0};
        peer = socket(next->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
        setsockopt(peer, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
        setsockopt(peer, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
        if (peer >= 0 && connect(peer, next->ai_addr, next->ai_addrlen) != 0) peer = (close(peer), -1);
    }
    freeaddrinfo(found);
    return peer;
}

/* Gives what went wrong, or NULL. */
static inline const char *stumble_post(const struct stumble_report *report) {
    const char *dsn = getenv("SENTRY_DSN");
    char key[128], authority[256], head[1024], answer[16] = "", *body = NULL;
    unsigned project = 0;
    size_t length = 0;
    if (!dsn || sscanf(dsn, " http://%127[^@]@%255[^/]/%u", key, authority, &project) != 3)
        return "SENTRY_DSN is not like http://KEY@HOST:PORT/1";
    FILE *json = open_memstream(&body, &length);
    if (!json) return "no memory";
    stumble_write_event(json, report);
    fclose(json);
    key[strcspn(key, ":")] = 0;
    snprintf(head, sizeof head,
             "POST /api/%u/store/?sentry_key=%s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n"
             "Content-Type: application/json\r\nContent-Length: %zu\r\n\r\n",
             project, key, authority, length);
    int peer = stumble_connect(authority);
    if (peer >= 0) {
        if (send(peer, head, strlen(head), MSG_NOSIGNAL) > 0 && send(peer, body, length, MSG_NOSIGNAL) > 0)
            recv(peer, answer, sizeof answer - 1, MSG_WAITALL);
        close(peer);
    }
    free(body);
    return strstr(answer, " 200") ? NULL : *answer ? "the inbox refuses them" : "the inbox does not answer";
}

static inline void *stumble_send_all(void *shared) {
    struct stumble_state *state = (struct stumble_state *)shared;
    for (int has_warned = 0;;) {
        pthread_mutex_lock(&state->lock);
        while (state->sent == state->queued) pthread_cond_wait(&state->changed, &state->lock);
        pthread_mutex_unlock(&state->lock);
        const char *cause = stumble_post(&state->waiting[state->sent % STUMBLE_MOST_WAITING]);
        if (cause && !has_warned) has_warned = fprintf(stderr, "stumble: cannot send reports: %s\n", cause);
        pthread_mutex_lock(&state->lock);
        state->sent++;
        pthread_cond_broadcast(&state->changed);
        pthread_mutex_unlock(&state->lock);
    }
    return NULL;
}

/* Waits up to three seconds for the reports that are still to be sent. exit() does so by itself. */
static inline void stumble_flush(void) {
    struct stumble_state *state = &stumble_state;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += STUMBLE_TIMEOUT_S;
    pthread_mutex_lock(&state->lock);
    while (state->sent != state->queued && pthread_cond_timedwait(&state->changed, &state->lock, &deadline) == 0) {}
    pthread_mutex_unlock(&state->lock);
}

/* A forked child has no sender, and its parent sends what was waiting. */
static inline void stumble_after_fork(void) {
    pthread_mutex_init(&stumble_state.lock, NULL);
    pthread_cond_init(&stumble_state.changed, NULL);
    stumble_state.has_sender = 0;
    stumble_state.sent = stumble_state.queued;
}

static inline void stumble_start_sender(struct stumble_state *state) {
    if (!state->has_hooks) state->has_hooks = !atexit(stumble_flush) && !pthread_atfork(NULL, NULL, stumble_after_fork);
    /* Signals are for the program's own threads. */
    sigset_t all, before;
    pthread_t sender;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    state->has_sender = pthread_create(&sender, NULL, stumble_send_all, state) == 0 && pthread_detach(sender) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* Hands a failure to the sender. Inlined, so that the stack begins in its caller. */
__attribute__((always_inline)) static inline void stumble_queue(const char *condition, const char *file, unsigned line,
                                                                const char *function) {
    struct stumble_state *state = &stumble_state;
    const char *dsn = getenv("SENTRY_DSN");
    if (!dsn || !*dsn) return;
    struct stumble_report report;
    snprintf(report.condition, sizeof report.condition, "%s", condition);
    snprintf(report.file, sizeof report.file, "%s", file + (strlen(file) > 255 ? strlen(file) - 255 : 0));
    snprintf(report.function, sizeof report.function, "%s", function);
    report.line = line;
    report.depth = backtrace(report.stack, STUMBLE_MOST_FRAMES);
    pthread_mutex_lock(&state->lock);
    if (!state->has_sender) stumble_start_sender(state);
    if (state->has_sender && state->queued - state->sent < STUMBLE_MOST_WAITING)
        state->waiting[state->queued++ % STUMBLE_MOST_WAITING] = report;
    pthread_cond_broadcast(&state->changed);
    pthread_mutex_unlock(&state->lock);
}

static inline int stumble_is_flood(const char *file, unsigned line) {
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    long long now = clock.tv_sec * 1000LL + clock.tv_nsec / 1000000;
    long long *rested = &stumble_state.rested[((size_t)file + line) % STUMBLE_MOST_PLACES];
    pthread_mutex_lock(&stumble_state.lock);
    long long next = (*rested > now ? *rested : now) + STUMBLE_GAP_MS;
    int is_flood = next > now + STUMBLE_BURST * STUMBLE_GAP_MS;
    if (!is_flood) *rested = next;
    pthread_mutex_unlock(&stumble_state.lock);
    return is_flood;
}

__attribute__((noinline, cold, unused)) static void stumble_fail(const char *condition, const char *file, unsigned line,
                                                                 const char *function) {
    int error = errno;
    if (!stumble_is_flood(file, line)) {
        fprintf(stderr, "%s:%u: %s: Assertion `%s' failed.\n", file, line, function, condition);
        stumble_queue(condition, file, line, function);
        const char *fatal = getenv("STUMBLE_FATAL");
        if (fatal && *fatal && strcmp(fatal, "0") != 0) {
            stumble_flush();
            abort();
        }
    }
    errno = error;
}

#ifdef __cplusplus
}
#endif
#endif

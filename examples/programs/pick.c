/* pick.py ported to C, in the batch form: spectra on standard input, and one line of peaks for each.
 *
 *     cc -O2 -o pick pick.c -lm
 *     ./pick THRESHOLD
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void *room_for(long count) {
    void *memory = calloc((size_t)count, sizeof(double));
    if (!memory) {
        fprintf(stderr, "out of memory\n");
        exit(1);
    }
    return memory;
}

/* Fills `positions`, and returns how many there are. */
static long find(const double *x, const double *y, long n, double fwhm, double noise_sd, double threshold,
                 double *positions) {
    double step = (x[n - 1] - x[0]) / (n - 1), sigma = 0.25 * fwhm / step, squares = 0;
    long reach = (long)ceil(3 * sigma), count = 0;
    double *smooth = room_for(n); /* not divided by the sum of the weights, and nor is `least` */

    for (long k = -reach; k <= reach; k++) {
        double weight = exp(-0.5 * (k / sigma) * (k / sigma));
        squares += weight * weight;
        for (long i = k < 0 ? -k : 0; i < n && i + k < n; i++) smooth[i] += weight * y[i + k];
    }
    double least = threshold * noise_sd * sqrt(squares);
    for (long i = 1; i < n - 1; i++) {
        double left = smooth[i - 1], top = smooth[i], right = smooth[i + 1];
        if (top > least && top > left && top >= right)
            positions[count++] = x[i] + step * 0.5 * (left - right) / (left - 2 * top + right);
    }
    free(smooth);
    return count;
}

int main(int argc, char **argv) {
    long n;
    double fwhm, noise_sd;
    if (argc != 2) {
        fprintf(stderr, "usage: %s THRESHOLD\n", argv[0]);
        return 2;
    }
    while (scanf("%ld %lf %lf", &n, &fwhm, &noise_sd) == 3) {
        double *x = room_for(n), *y = room_for(n), *positions = room_for(n);
        /* No space or newline at the end of the format: scanf would wait for the next spectrum. */
        for (long i = 0; i < n; i++) {
            if (scanf("%lf %lf", &x[i], &y[i]) != 2) {
                fprintf(stderr, "sample %ld is not two numbers\n", i);
                return 1;
            }
        }
        long count = find(x, y, n, fwhm, noise_sd, atof(argv[1]), positions);
        printf("%ld", count);
        for (long i = 0; i < count; i++) printf(" %.17g", positions[i]);
        printf("\n");
        fflush(stdout);
        free(x);
        free(y);
        free(positions);
    }
    return 0;
}

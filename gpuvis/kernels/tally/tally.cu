#include "../common.cuh"

#define LARGEST 1125899906842624.0

// A thread for each time and species, so that neighbours read neighbours.
// Bytes moved: 8 per amount.
extern "C" __global__ void summarise_runs(const double* __restrict__ amounts, const double* __restrict__ centre,
                                          long long runs, long long cells, double* __restrict__ found) {
    GRID_STRIDE(cell, cells) {
        double lowest = positive_infinity(), highest = -positive_infinity();
        double sum = 0, squares = 0, undefined = 0;
        for (long long run = 0; run < runs; run++) {
            double value = amounts[run * cells + cell];
            if (!(fabs(value) < LARGEST)) {
                value = 0;
                undefined += 1;
            }
            lowest = fmin(lowest, value);
            highest = fmax(highest, value);
            const double distance = value - centre[cell];
            sum += distance;
            squares += distance * distance;
        }
        found[cell] = lowest;
        found[cells + cell] = highest;
        found[2 * cells + cell] = sum;
        found[3 * cells + cell] = squares;
        found[4 * cells + cell] = undefined;
    }
}

// A thread for each run and time. Neighbours have different times, so their additions rarely meet.
// Bytes moved: 8 per amount, and an atomic addition per run, time and histogram.
extern "C" __global__ void tally_runs(const double* __restrict__ amounts, long long rows, int times, int species,
                                      const long long* __restrict__ axes, const long long* __restrict__ starts,
                                      int histograms, int* __restrict__ counts) {
    GRID_STRIDE(row, rows) {
        for (int histogram = 0; histogram < histograms; histogram++) {
            long long cell = row % times;
            for (int index = 0; index < 3; index++) {
                const long long* axis = axes + (histogram * 3 + index) * 4;  // species, start, width, bins
                if (axis[3] == 1) continue;
                const double value = amounts[row * species + axis[0]];
                const double whole = fabs(value) < LARGEST ? floor(value + 0.5) : 0.0;
                const double place = (whole - axis[1] + 0.5) / axis[2];
                cell = cell * axis[3] + (long long)fmin(fmax(place, 0.0), axis[3] - 1.0);
            }
            atomicAdd(counts + starts[histogram] + cell, 1);
        }
    }
}

#!/usr/bin/env bash
# Writes the world's shorelines as CSV, unless that is already done, and prints the file's path.
#
# A row is a vertex: longitude, latitude, and the number of its polyline. Rows are in the order in
# which they are drawn, so two neighbours with the same number make an edge. There is no header.
#
# Data: GSHHG, by Paul Wessel and Walter H. F. Smith, LGPL-3.0-or-later, from Debian's package.
source "$(dirname "$0")/common.sh"

netcdf=/usr/share/gmt-gshhg/binned_GSHHS_f.nc
csv=$CARGO_TARGET_DIR/data/shoreline.csv

# Prints a variable of the netCDF file, one number a line.
variable() {
    h5dump --dataset="$1" --noindex --width=1 --output="$work/$1" "$netcdf" >/dev/null
    tr -d ' ,' <"$work/$1" | grep .
}

# The file cuts the globe into square bins, row by row from the north pole and the prime meridian.
# A bin holds polylines, whose vertices are 16-bit fractions of its side, from its south-west corner.
decode() {
    variable N_segments_in_a_bin >"$work/lines-per-bin"
    variable Id_of_first_point_in_a_segment >"$work/first-vertices"
    variable Relative_longitude_from_SW_corner_of_bin >"$work/east"
    variable Relative_latitude_from_SW_corner_of_bin >"$work/north"
    minutes=$(variable Bin_size_in_minutes)

    paste "$work/east" "$work/north" | LC_ALL=C awk -v minutes="$minutes" '
        function degrees(signed) { return (signed + 65536) % 65536 / 65535 * side }
        BEGIN { side = minutes / 60; across = 360 / side; line = -1 }
        FILENAME == ARGV[1] { for (i = 0; i < $1; i++) bin_of[lines++] = FNR - 1; next }
        FILENAME == ARGV[2] { line_from[$1 + 1] = FNR - 1; next }
        FNR in line_from {
            line = line_from[FNR]
            west = bin_of[line] % across * side
            if (west >= 180) west -= 360
            south = 90 - (int(bin_of[line] / across) + 1) * side
        }
        { printf "%.6f,%.6f,%d\n", west + degrees($1), south + degrees($2), line }
    ' "$work/lines-per-bin" "$work/first-vertices" -
}

if [[ ! -f $csv ]]; then
    scripts/apt-install.sh gmt-gshhg-full hdf5-tools
    echo "Extracting the GSHHG shorelines into $csv, once" >&2
    mkdir -p "$(dirname "$csv")"
    work=$(mktemp -d "$csv.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    decode >"$work/csv"
    mv "$work/csv" "$csv"
fi
realpath "$csv"

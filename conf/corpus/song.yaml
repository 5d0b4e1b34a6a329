# corpus=melody, labelled by the teachers of the stages and not by shipped models.
defaults: [melody, readers, _self_]

makam: {folder: corpora/solo_makam, recipe: {teacher: runs/solo_teacher, phonetic: true}}
csd: {folder: corpora/solo_csd, recipe: {teacher: runs/solo_teacher, phonetic: true}}
soloists: {folder: corpora/soloists, recipe: {teacher: runs/solo_teacher, phonetic: true}}
speakers: {folder: corpora/speakers, recipe: {teacher: runs/solo_teacher, phonetic: true}}
songs: {folder: corpora/songs, recipe: {teacher: runs/song_teacher}}

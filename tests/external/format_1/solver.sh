cat deck.txt
case $1 in -*) exit 1;; esac
echo "y = $1"

if [ "$EDTC_ROLE" = alice ]; then
    echo "$EDTC_INPUT $EDTC_COINS"
    read -r heard
else
    read -r heard
    echo "$heard and $EDTC_INPUT"
fi
echo "$heard" > "$EDTC_ANSWER"
